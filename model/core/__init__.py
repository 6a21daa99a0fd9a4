"""What all the other packages of `model` build on, and the records that `maps` receives.

Start with `predictor`, the interface of every method. A map's samples become `observations` on a modelling `scale`,
within a `grid`. Validation gives `scores`. `request` and `results` are what goes into modelling and what comes out.
`neighbours`, `twins`, `drift`, `threads` and the compiled `kernels` serve the methods.
"""
