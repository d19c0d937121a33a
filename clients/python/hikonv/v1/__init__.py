"""The messages of proto/hikonv/v1/detector.proto, as protoc writes them."""
