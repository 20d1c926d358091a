"""One view of the model in which any resource can bind: items that choose among options.

Start at `options`, which asks the rules what each way to place an application takes. `menu` lays
that out as tables over `stores` that refill, and `bin_packing` searches them.
"""
