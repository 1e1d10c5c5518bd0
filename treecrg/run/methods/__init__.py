"""The methods: their list, and for each a module whose `run` wires it together from a plan."""
