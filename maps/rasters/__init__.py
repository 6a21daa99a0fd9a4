"""A tile predictor goes in, and cloud-optimised GeoTIFFs come out. Start reading at `geotiffs.py`."""
