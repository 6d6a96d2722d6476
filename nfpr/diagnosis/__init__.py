"""What a solved scan says of the antenna's inside: its aperture field and its elements."""
