"""The policies that papers on the age of information use as baselines.

They use only the public API. Each file is one policy, and you can copy it as the start of your own.
`index` holds the code that several of them share.
"""
