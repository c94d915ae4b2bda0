"""From readings or lifetimes to a model, by maximum likelihood."""
