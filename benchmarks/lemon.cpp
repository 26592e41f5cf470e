// Times LEMON's two fastest minimum-cost flow methods on a graph in which every arc costs 1.
//
// Reads 32-bit integers: the numbers of nodes and arcs, each arc's tail and head in the order of
// the tails, and each node's supply. Prints a line for each method: its name, the least cost, and
// the least seconds that `run` took. Building the graph and the solver is not timed.

#include <lemon/cost_scaling.h>
#include <lemon/network_simplex.h>
#include <lemon/static_graph.h>

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <cstdlib>
#include <vector>

using Graph = lemon::StaticDigraph;

template <typename Item>
std::vector<Item> read(int count) {
    std::vector<Item> items(count);
    if (std::fread(items.data(), sizeof(Item), count, stdin) != items.size()) std::exit(1);
    return items;
}

// Runs up to five times, but does not start again once a second has gone by.
template <typename Method>
void report(const char* name, const Graph& graph, const Graph::NodeMap<int>& supply) {
    double least = 1e9, total = 0;
    long long cost = 0;
    for (int run = 0; run < 5 && total < 1; ++run) {
        Method method(graph);
        method.costMap(lemon::constMap<Graph::Arc>(1)).supplyMap(supply);
        const auto began = std::chrono::steady_clock::now();
        if (method.run() != Method::OPTIMAL) std::exit(1);
        const std::chrono::duration<double> took = std::chrono::steady_clock::now() - began;
        least = std::min(least, took.count());
        total += took.count();
        cost = method.template totalCost<long long>();
    }
    std::printf("%s,%lld,%.9f\n", name, cost, least);
}

int main() {
    const auto counts = read<int>(2);
    const auto arcs = read<std::pair<int, int>>(counts[1]);
    const auto supplies = read<int>(counts[0]);

    Graph graph;
    graph.build(counts[0], arcs.begin(), arcs.end());
    Graph::NodeMap<int> supply(graph);
    for (int v = 0; v < counts[0]; ++v) supply[graph.node(v)] = supplies[v];

    report<lemon::NetworkSimplex<Graph>>("network simplex", graph, supply);
    report<lemon::CostScaling<Graph>>("cost scaling", graph, supply);
}
