"""What a method asks of one block: its recourse, or its cheapest columns."""
