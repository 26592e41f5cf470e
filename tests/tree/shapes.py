"""Seeded random trees, from bushy to nearly a path, with shuffled ids and edges."""


def random_tree(random, most):
    """Edges, starts and targets."""
    size, reach = random.randint(2, most), random.choice([1, 2, 4, most])
    name = random.sample(range(size), size)
    edges = [
        random.sample([name[v], name[random.randrange(max(0, v - reach), v)]], 2)
        for v in range(1, size)
    ]
    random.shuffle(edges)
    pebbles = random.randint(0, size)
    if random.random() < 0.25:
        return edges, name[:pebbles], name[size - pebbles :]
    return edges, random.sample(name, pebbles), random.sample(name, pebbles)
