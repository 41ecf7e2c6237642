// Number points of an integer lattice, and write out the equations that a stencil gives at many of them.
#include <algorithm>

#include "kernel.hpp"

Lattice::Lattice(size_t width) : width(width), slots(1024, -1) {}

size_t Lattice::find(const i16* point) const {
    u64 hash = 0;
    for (size_t i = 0; i < width; ++i) hash = (hash + u64(point[i])) * 0x9E3779B97F4A7C15, hash ^= hash >> 32;
    size_t slot = hash & (slots.size() - 1);
    while (slots[slot] >= 0 && !std::equal(point, point + width, &points[slots[slot] * width]))
        slot = (slot + 1) & (slots.size() - 1);
    return slot;
}

i32 Lattice::number(const i16* point) {
    const size_t slot = find(point), count = points.size() / width;
    if (slots[slot] >= 0) return slots[slot];
    points.insert(points.end(), point, point + width);
    slots[slot] = i32(count);
    if (2 * count > slots.size()) {
        slots.assign(4 * slots.size(), -1);
        for (size_t k = 0; k <= count; ++k) slots[find(&points[k * width])] = i32(k);
    }
    return i32(count);
}

Equations Lattice::apply(const Stencil& stencil, Span<const i16> seeds, Offsets orthants) {
    constexpr i32 UNSEEN = -2, DROPPED = -1;
    Equations out;
    for (auto* array : {&out.column, &out.multiplier, &out.label}) array->reserve(seeds.size / width * stencil.shift.size);
    std::vector<i32> reached(stencil.shifts.size / width);
    std::vector<i16> point(width);
    for (const i16* seed = seeds.begin(); seed < seeds.end(); seed += width) {
        number(seed);
        std::fill(reached.begin(), reached.end(), UNSEEN);
        for (size_t row = 0; row + 1 < stencil.start.size; ++row) {
            for (i64 k = stencil.start[row]; k < stencil.start[row + 1]; ++k) {
                const i32 multiplier = size_t(stencil.position[k]) < width ? seed[stencil.position[k]] : 1;
                if (!multiplier) continue;
                i32& column = reached[stencil.shift[k]];
                if (column == UNSEEN) {
                    i64 orthant = 0;
                    for (size_t i = 0; i < width; ++i) {
                        point[i] = i16(seed[i] + stencil.shifts[stencil.shift[k] * width + i]);
                        orthant |= i64(point[i] > 0) << i;
                    }
                    column = std::binary_search(orthants.begin(), orthants.end(), orthant) ? number(point.data()) : DROPPED;
                }
                if (column == DROPPED) continue;
                out.column.push_back(column), out.multiplier.push_back(multiplier), out.label.push_back(stencil.label[k]);
            }
            if (i64(out.column.size()) > out.start.back()) out.start.push_back(i64(out.column.size()));
        }
    }
    return out;
}
