"""Sample paths of a forecast, and the sums and peaks of whole periods that follow from them."""
