// Compile a trace: drop what no output needs, gather inverses into batches, and reuse slots.
#include "program.hpp"

#include <algorithm>
#include <numeric>

namespace {

// Nodes are reordered within windows of this many. Wider ones give larger batches of inverses, but keep more
// values alive than the cache holds.
constexpr size_t WINDOW = 4096;

template <class Visit>
void for_operands(const TraceView& trace, i32 node, Visit visit) {
    for (i64 k = trace.start[node - trace.leaves]; k < trace.start[node - trace.leaves + 1]; ++k) {
        visit(trace.left[k]);
        if (trace.right[k] != NEGATIVE_INVERSE) visit(trace.right[k]);
    }
}

bool is_inverse(const TraceView& trace, i32 node) {
    return trace.right[trace.start[node - trace.leaves]] == NEGATIVE_INVERSE;
}

// Sort each window by phase. Sums have even phases; the inverses of one odd phase do not depend on each other.
// Within a phase, sums that do not wait for each other come together, and those by length. The processor can then
// overlap them, and foresee where each one ends.
void schedule(const TraceView& trace, std::vector<i32>& order, std::vector<i32>& phase) {
    constexpr i64 FIELD = 0xFFFF;
    std::vector<u64> keys;  // four fields: phase, level, length, and place in the window
    Numbers level(phase.size());  // the longest chain of operands within the window
    i32 floor = 0;
    for (size_t first = 0; first < order.size(); first += WINDOW) {
        const Numbers window(order.begin() + first, order.begin() + std::min(order.size(), first + WINDOW));
        keys.clear();
        for (const i32 node : window) {
            i32 ready = floor;
            for_operands(trace, node, [&](i32 operand) {
                ready = std::max(ready, (phase[operand] + 1) & ~1), level[node] = std::max(level[node], level[operand] + 1);
            });
            phase[node] = ready + is_inverse(trace, node);
            const i64 length = trace.start[node - trace.leaves + 1] - trace.start[node - trace.leaves];
            keys.push_back(u64(phase[node] - floor) << 48 | u64(level[node]) << 32 | std::min(length, FIELD) << 16 | keys.size());
        }
        std::sort(keys.begin(), keys.end());
        for (size_t k = 0; k < keys.size(); ++k) order[first + k] = window[keys[k] & FIELD], level[window[k]] = 0;
        floor = (phase[order[first + keys.size() - 1]] + 1) & ~1;
    }
}

// Each node gets the union of its operands' bits.
template <class Bits>
void spread(const TraceView& trace, std::vector<Bits>& bits) {
    for (size_t node = trace.leaves; node < bits.size(); ++node)
        for_operands(trace, i32(node), [&](i32 operand) { bits[node] |= bits[operand]; });
}

}  // namespace

std::vector<char> needed_nodes(const TraceView& trace, Indices outputs) {
    std::vector<char> needed(trace.nodes());
    for (i32 node : outputs) needed[node] = true;
    for (size_t node = needed.size(); node-- > size_t(trace.leaves);)
        if (needed[node]) for_operands(trace, i32(node), [&](i32 operand) { needed[operand] = true; });
    return needed;
}

Nodes pruned(const TraceView& trace, Indices outputs) {
    const std::vector<char> needed = needed_nodes(trace, outputs);
    Numbers number(trace.nodes());
    std::iota(number.begin(), number.begin() + trace.leaves, 0);
    Nodes kept;
    for (size_t n = 0; n + 1 < trace.start.size; ++n) {
        if (!needed[trace.leaves + n]) continue;
        number[trace.leaves + n] = trace.leaves + i32(kept.start.size() - 1);
        for (i64 k = trace.start[n]; k < trace.start[n + 1]; ++k) {
            kept.left.push_back(number[trace.left[k]]);
            kept.right.push_back(trace.right[k] == NEGATIVE_INVERSE ? NEGATIVE_INVERSE : number[trace.right[k]]);
        }
        kept.start.push_back(i64(kept.left.size()));
    }
    for (i32 node : outputs) kept.outputs.push_back(number[node]);
    return kept;
}

std::vector<i64> independent_terms(const TraceView& trace, i32 variables) {
    std::vector<u64> uses(trace.nodes());
    for (i32 k = 0; k < variables; ++k) uses[trace.leaves - variables + k] = u64(1) << k;
    spread(trace, uses);
    std::vector<i64> counts(variables);
    for (size_t n = 0; n + 1 < trace.start.size; ++n)
        for (i32 k = 0; k < variables; ++k)
            if (!(uses[trace.leaves + n] >> k & 1)) counts[k] += trace.start[n + 1] - trace.start[n];
    return counts;
}

Program::Program(const TraceView& trace, Indices wanted, i32 moving)
    : leaves(trace.leaves), slots(leaves + 1), moving(moving), outputs(wanted.size) {
    const i32 zero = leaves;
    const std::vector<char> needed = needed_nodes(trace, wanted);
    std::vector<char> moves(trace.nodes(), moving < 0);
    if (moving >= 0) moves[moving] = true, spread(trace, moves);
    std::vector<i32> parts[2], phase(trace.nodes()), uses(trace.nodes()), slot(trace.nodes()), free_slots;
    size_t words = 3 * wanted.size + 2 + LOOKAHEAD;  // at most
    for (size_t node = leaves; node < needed.size(); ++node) {
        if (!needed[node]) continue;
        const size_t terms = trace.start[node - leaves + 1] - trace.start[node - leaves];
        words += 2 * terms + 3 * (1 + terms / LONGEST_SUM);
        parts[size_t(moves[node])].push_back(i32(node));
        for_operands(trace, i32(node), [&](i32 operand) { ++uses[operand]; });
    }
    code.reserve(words);
    std::vector<i32> first_output(trace.nodes(), -1), next_output(wanted.size);
    for (size_t k = 0; k < wanted.size; ++k)
        next_output[k] = first_output[wanted[k]], first_output[wanted[k]] = i32(k), ++uses[wanted[k]];

    auto allocate = [&](i32 node) {
        if (free_slots.empty()) return slot[node] = slots++;
        slot[node] = free_slots.back();  // the most recent one is still in the cache
        free_slots.pop_back();
        return slot[node];
    };
    auto release = [&](i32 node) {
        if (!--uses[node] && node >= leaves) free_slots.push_back(slot[node]);
    };
    auto store = [&](i32 node) {
        for (i32 k = first_output[node]; k >= 0; k = next_output[k])
            code.insert(code.end(), {STORE, k, slot[node]}), release(node);
    };
    auto write_sum = [&](i32 node) {
        const i32 result = allocate(node);
        size_t head = code.size();
        code.insert(code.end(), {0, result, zero});
        for (i64 k = trace.start[node - leaves]; k < trace.start[node - leaves + 1]; ++k) {
            const i32 left = trace.left[k], right = trace.right[k];
            if (right == ONE && code[head + 2] == zero) {
                code[head + 2] = slot[left];
                continue;
            }
            if (code[head] == LONGEST_SUM) head = code.size(), code.insert(code.end(), {0, result, result});
            ++code[head];
            code.push_back(slot[left]), code.push_back(slot[right]);
        }
    };

    auto write_part = [&](std::vector<i32>& order, bool stores) {
        schedule(trace, order, phase);
        for (size_t first = 0, last; first < order.size(); first = last) {
            last = first + 1;
            if (is_inverse(trace, order[first])) {
                while (last < order.size() && phase[order[last]] == phase[order[first]]) ++last;
                code.insert(code.end(), {INVERT, i32(last - first)});
                for (size_t k = first; k < last; ++k)
                    code.insert(code.end(), {allocate(order[k]), slot[trace.left[trace.start[order[k] - leaves]]]});
            } else {
                write_sum(order[first]);
            }
            for (size_t k = first; k < last; ++k) {
                for_operands(trace, order[k], release);
                if (stores) store(order[k]);
            }
        }
        code.push_back(STOP);
    };

    std::iota(slot.begin(), slot.begin() + leaves, 0);
    write_part(parts[0], false);
    second_part = code.size();
    // What the first part leaves behind must outlast every run of the second, so it gets a use that never ends.
    for (i32 node : parts[0]) ++uses[node], phase[node] = 0, store(node);
    for (i32 leaf = 0; leaf < leaves; ++leaf) store(leaf);
    write_part(parts[1], true);
    code.resize(code.size() + LOOKAHEAD, STOP);
}
