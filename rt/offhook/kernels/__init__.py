"""What kernels are made with: decorators, vector code, the unit of cost. Imports no other part."""
