apiVersion: v2
name: flagrelay
description: One feature-flag relay for every vendor
type: application
version: 0.1.0
appVersion: 0.1.0
kubeVersion: '>=1.25.0-0'
