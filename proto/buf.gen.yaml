# "npm run proto" turns the contracts in this folder into packages/proxy/generated.
version: v2
clean: true
inputs:
  - directory: proto
plugins:
  - local: protoc-gen-es
    out: packages/proxy/generated
    opt: [target=js+dts, import_extension=js]
