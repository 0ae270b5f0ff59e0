"""From a description of the market to a result: inputs, options, horizons and the store."""
