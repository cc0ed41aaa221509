"""The genetic search for the conditions under which F is least."""
