"""Long runs. Start one from the root of the checkout: python -m benchmarks.evaluation"""
