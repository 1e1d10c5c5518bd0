"""The integer L-shaped method (Laporte and Louveaux), with LP cuts first (Angulo, Ahmed and Dey)."""
