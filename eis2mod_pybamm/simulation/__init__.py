"""One cell in time: the compiled stepper, test profiles and validation."""

import lazy_loader

__getattr__ = lazy_loader.attach(__name__, ["profiles"])[0]  # a public name
