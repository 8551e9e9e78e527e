"""What sequences and circuits are lowered to and run on."""
