"""The paper's algorithms on trees: Calvi, Le Bodic, McGuire and Lam, arXiv 2603.23503.

Its algorithms, lemmas and theorems are named here by their numbers, where each is used. `rooting`
has the demands of Section 3, `balance` is Section 4, and `traffic` with `windows` is Section 5.
Section 6, with Lemma 47 and Theorem 48, is `Rooting.mean_distance` and `model/bounds.py`.
"""
