"""Users' own functions as kernels: run once on stand-ins, recorded as a program, and compiled as any formula is."""
