"""A formula becomes machine code: the tracer, LLVM primitives, inlining, SIMD loops and the disk cache."""
