"""The experiments and figures of Nyotta, Bravo and Chen."""
