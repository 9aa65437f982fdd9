"""Flows that the pressures force to be zero, where derivatives tell too little."""
