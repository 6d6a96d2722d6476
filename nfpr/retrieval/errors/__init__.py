"""Which error terms the readings show, and how well they determine them."""
