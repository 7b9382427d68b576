import type { Vendor } from '../vendor.ts';
import { goffRoutes } from './routes.ts';
import { WebSockets } from './websockets.ts';

export const goff: Vendor = {
  routes(options, { streams, subscriptions }) {
    const { heart_beat_interval } = options.sse;
    const sockets = new WebSockets(subscriptions, heart_beat_interval);
    return [goffRoutes(options, streams, sockets)];
  },
};
