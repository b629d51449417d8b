"""Stands in for `grpcurl -plaintext -d @ ADDRESS METHOD`: JSON in and out, with types from reflection alone."""

import sys

import grpc
from google.protobuf import descriptor_pool, json_format, message_factory
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import ProtoReflectionDescriptorDatabase

*flags, address, path = sys.argv[1:]
assert flags == ["-plaintext", "-d", "@"]
service, name = path.split("/")
with grpc.insecure_channel(address) as channel:
    pool = descriptor_pool.DescriptorPool(ProtoReflectionDescriptorDatabase(channel))
    method = pool.FindServiceByName(service).methods_by_name[name]
    request, response = map(message_factory.GetMessageClass, (method.input_type, method.output_type))
    call = channel.unary_unary(f"/{path}", request.SerializeToString, response.FromString)
    print(json_format.MessageToJson(call(json_format.Parse(sys.stdin.read(), request()))))
