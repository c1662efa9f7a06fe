"""Walk on stars through several materials, whose conductivity jumps at their interfaces."""
