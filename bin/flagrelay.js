#!/usr/bin/env node
import { main } from '@flagrelay/proxy/cli';

process.exitCode = await main(process.argv.slice(2));
