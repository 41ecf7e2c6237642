// Sparse elimination with Markowitz's choice of pivots, recorded as a straight-line program.
//
// Every entry is known at one random point. An entry that vanishes there is dropped, and two that agree there share a
// node. An entry collects its products until a pivot uses it, so that it becomes a single sum.
#include <algorithm>
#include <queue>
#include <tuple>

#include "kernel.hpp"

namespace {

// Open addressing, since std::unordered_map took half of the recording's time. An absent key has the value -1.
class HashMap {
public:
    i32& operator[](u64 key) {
        if (2 * ++used > slots.size()) {
            std::vector<Slot> old(4 * slots.size());
            old.swap(slots), shift -= 2;
            for (const Slot& slot : old)
                if (slot.key != EMPTY) find(slot.key) = slot;
        }
        Slot& slot = find(key);
        used -= slot.key == key;
        slot.key = key;
        return slot.value;
    }

private:
    static constexpr u64 EMPTY = ~u64(0);
    struct Slot {
        u64 key = EMPTY;
        i32 value = -1;
    };
    Slot& find(u64 key) {
        size_t i = key * 0x9E3779B97F4A7C15 >> shift;
        while (slots[i].key != key && slots[i].key != EMPTY) i = (i + 1) & (slots.size() - 1);
        return slots[i];
    }
    std::vector<Slot> slots{1024};
    size_t used = 0;
    int shift = 54;
};

class Recorder {
public:
    Recorder(u64 prime, Residues node_values, const BorderedMatrix& matrix)
        : field(prime), values(node_values.begin(), node_values.end()), rows(i32(matrix.row_stage.size)) {
        for (size_t node = values.size(); node--;) node_of_value[values[node]] = i32(node);
        for (Indices stages : {matrix.row_stage, matrix.column_stage})
            for (i32 stage : stages) lines.push_back({{}, 0, stage});
        const Rows& given = matrix.rows;
        for (i32 row = 0; row < rows; ++row) {
            for (i64 k = given.start[row]; k < given.start[row + 1]; ++k) {
                const i32 left = matrix.of_label.at(given.label[k]), right = matrix.of_multiplier.at(given.multiplier[k]);
                add(row, rows + given.column[k], left, right, field.multiply(values[left], values[right]));
            }
        }
        // Coefficients recur all over the matrix: as nodes they are computed once.
        for (Entry& entry : entries) {
            if (!entry.value) continue;
            const i32 node = node_of(entry);
            terms[entry.terms] = {node, ONE, -1};
        }
    }

    Recording run(size_t limit) {
        std::vector<std::pair<i32, i32>> waiting;
        for (size_t line = 0; line < lines.size(); ++line)
            if (lines[line].stage >= 0) waiting.emplace_back(lines[line].stage, i32(line));
        std::sort(waiting.begin(), waiting.end());
        for (size_t next = 0; next < waiting.size();) {
            stage = waiting[next].first;
            while (next < waiting.size() && waiting[next].first == stage) offer(waiting[next++].second);
            while (!queue.empty()) {
                const auto [cost, line] = queue.top();
                queue.pop();
                if (cost != lines[line].queued) continue;
                lines[line].queued = NONE;
                const auto [now, entry] = cheapest(line);
                if (entry >= 0 && now <= cost) eliminate(entry);
                else if (entry >= 0) offer(line);
                if (terms.size() > limit) return {};
            }
        }
        for (Entry& entry : entries) {
            if (!entry.value || lines[entry.row].stage >= 0 || lines[entry.column].stage >= 0) continue;
            result.row.push_back(entry.row), result.column.push_back(entry.column - rows);
            result.outputs.push_back(node_of(entry));
        }
        result.complete = true;
        return std::move(result);
    }

private:
    static constexpr u64 NONE = ~u64(0);
    struct Term {
        i32 left, right, next;
    };
    struct Entry {
        u64 value;  // 0 once it is gone
        i32 row, column, terms;
    };
    struct Line {  // a row, or after all rows a column
        std::vector<i32> entries;
        i32 count, stage;
        u64 queued = NONE;
    };

    void add(i32 row, i32 column, i32 left, i32 right, u64 value) {
        if (!value) return;
        i32& id = entry_at[u64(row) << 32 | u64(column)];
        if (id < 0 || !entries[id].value) {
            id = i32(entries.size());
            entries.push_back({0, row, column, -1});
            for (i32 line : {row, column}) lines[line].entries.push_back(id), ++lines[line].count;
        }
        Entry& entry = entries[id];
        terms.push_back({left, right, entry.terms});
        entry.terms = i32(terms.size() - 1);
        if (!(entry.value = field.add(entry.value, value))) remove(entry);
    }

    void remove(Entry& entry) { entry.value = 0, --lines[entry.row].count, --lines[entry.column].count; }

    template <class WriteTerms>
    i32 node_with(u64 value, WriteTerms write) {
        i32& node = node_of_value[value];
        if (node < 0) {
            write();
            result.start.push_back(i64(result.left.size()));
            node = i32(values.size());
            values.push_back(value);
        }
        return node;
    }
    void write(i32 left, i32 right) { result.left.push_back(left), result.right.push_back(right); }
    i32 node_of(const Entry& entry) {
        return node_with(entry.value, [&] {
            for (i32 t = entry.terms; t >= 0; t = terms[t].next) write(terms[t].left, terms[t].right);
        });
    }

    const std::vector<i32>& live_entries(i32 line) {
        std::vector<i32>& ids = lines[line].entries;
        if (ids.size() > size_t(lines[line].count))
            ids.erase(std::remove_if(ids.begin(), ids.end(), [&](i32 id) { return !entries[id].value; }), ids.end());
        return ids;
    }
    bool may_pivot(i32 line) const { return lines[line].stage >= 0 && lines[line].stage <= stage; }

    // The pivot in this line with the fewest multiplications, (r - 1)(c - 1). Ties go to the highest column.
    std::pair<u64, i32> cheapest(i32 line) {
        std::pair<u64, i32> best{NONE, -1};
        for (i32 id : live_entries(line)) {
            const Entry& entry = entries[id];
            if (!may_pivot(entry.row) || !may_pivot(entry.column)) continue;
            const u64 work = u64(lines[entry.row].count - 1) * u64(lines[entry.column].count - 1);
            best = std::min(best, {std::min<u64>(work, INT32_MAX) << 32 | (lines.size() - entry.column), id});
        }
        return best;
    }
    void offer(i32 line) {
        if (!may_pivot(line)) return;
        const u64 cost = cheapest(line).first;
        if (cost < lines[line].queued) queue.emplace(lines[line].queued = cost, line);
    }

    // Take a line out of the matrix, as (crossing line, node) pairs.
    std::vector<std::pair<i32, i32>> take(i32 line, bool needed) {
        std::vector<std::pair<i32, i32>> taken;
        for (i32 id : live_entries(line)) {
            Entry& entry = entries[id];
            taken.emplace_back(entry.row + entry.column - line, needed ? node_of(entry) : ONE);
            remove(entry);
        }
        return taken;
    }

    // a_ij += a_ic (-1 / a_rc) a_rj
    void eliminate(i32 id) {
        const Entry pivot = entries[id];
        remove(entries[id]);
        const bool needed = lines[pivot.row].count && lines[pivot.column].count;
        auto row = take(pivot.row, needed), column = take(pivot.column, needed);
        if (needed) {
            const i32 node = node_of(pivot);
            const i32 factor =
                node_with(field.negate(field.inverse(pivot.value)), [&] { write(node, NEGATIVE_INVERSE); });
            for (auto& pair : row.size() <= column.size() ? row : column)
                pair.second = node_with(field.multiply(values[pair.second], values[factor]),
                                        [&] { write(pair.second, factor); });
            for (const auto& [i, left] : column) {
                const u64 scaled = field.scaled(values[left]);
                for (const auto& [j, right] : row) add(i, j, left, right, field.times(scaled, values[right]));
            }
        }
        for (const auto* crossing : {&row, &column})
            for (const auto& pair : *crossing) offer(pair.first);
    }

    const Field field;
    std::vector<u64> values;
    const i32 rows;
    i32 stage = 0;
    std::vector<Line> lines;
    std::vector<Entry> entries;
    std::vector<Term> terms;
    HashMap node_of_value, entry_at;
    std::priority_queue<std::pair<u64, i32>, std::vector<std::pair<u64, i32>>, std::greater<>> queue;
    Recording result;
};

}  // namespace

Recording record(u64 prime, Residues node_values, const BorderedMatrix& matrix, size_t limit) {
    return Recorder(prime, node_values, matrix).run(limit);
}
