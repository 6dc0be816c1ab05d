"""From a linear system to an image: regularisation, constraints and refinement."""
