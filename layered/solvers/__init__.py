"""From a scenario and its series to arrays, by the reference solver `ivp` or by `compiled`."""
