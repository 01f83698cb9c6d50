import os, json
P = dict(radius=0.3, grow=4, bold=3, curv=0.3, cfloor=1e-3, damp=0.05, reach=10, h=1e-9, reset=1, tries=8, ratio=2.5, exact=0.1, shrink=30,
  sigma=0.2, tau=0.85, window=4, pop=2, noisepop=1.5, mirror=1, esshare=0.85, local=0, wide=0)
P.update(json.loads(os.environ.get("TUNE", "{}")))
