// What the kernel offers. Arguments are trusted here: module.cpp checks them.
#pragma once
#include <string>
#include <string_view>
#include <vector>

#include "field.hpp"

template <class T>
struct Span {
    T* data;
    size_t size;
    T& operator[](size_t i) const { return data[i]; }
    T* begin() const { return data; }
    T* end() const { return data + size; }
};
using Indices = Span<const i32>;
using Offsets = Span<const i64>;
using Residues = Span<const u64>;

struct SparseRows {
    std::vector<i64> start{0};
    std::vector<i32> index;
    std::vector<u64> value;
    void push(i32 i, u64 v) { index.push_back(i), value.push_back(v); }
    void close() { start.push_back(i64(index.size())); }
};

// Equation r at the point x is Σ label[k] · x[position[k]] · (x + shifts[shift[k]]) over start[r] ≤ k < start[r + 1].
// A position beyond the last stands for the factor one.
struct Stencil {
    Span<const i16> shifts;
    Offsets start;
    Indices shift, position, label;
};
struct Equations {
    std::vector<i64> start{0};
    std::vector<i32> column, multiplier, label;
};
class Lattice {
public:
    explicit Lattice(size_t width);
    i32 number(const i16* point);
    // A term is kept if its point's positive coordinates, as bits, are among the sorted `orthants`.
    Equations apply(const Stencil& stencil, Span<const i16> seeds, Offsets orthants);

    size_t width;
    std::vector<i16> points;  // in the order of their numbers

private:
    size_t find(const i16* point) const;
    std::vector<i32> slots;
};

// Row r is Σ multiplier[k] · residues[label[k]] · column[k] over start[r] ≤ k < start[r + 1].
struct Matrix {
    Offsets start;
    Indices column, multiplier, label;
    Residues residues;
};
// Row echelon form modulo a prime. Rows are taken from the simplest up, and each pivots on its highest column.
class Echelon {
public:
    Echelon(u64 prime, i32 columns, const Matrix& matrix);
    // What is left of a vector once every pivot is eliminated, and the rows that this takes, in their order.
    SparseRows remainder(Indices column, Residues value, std::vector<i32>& support) const;
    // out[t, m]: the coefficient of free column masters[m] in the remainder of column targets[t].
    void solve(Indices targets, Indices masters, u64* out) const;

    u64 prime;
    std::vector<i32> pivot_of_row;  // -1 for a dependent row
    i32 columns;

private:
    std::vector<i32> step_of_pivot;  // -1 for a free column; step n takes row order[n]
    std::vector<i32> order;
    SparseRows tails, history;  // row = pivot + tail = scale (original - Σ factor × earlier row)
    std::vector<u64> scale;
};

// A straight-line program. Node `leaves + n` is Σ left[k] right[k] over start[n] ≤ k < start[n + 1],
// or -1 / left[k] if right[k] is NEGATIVE_INVERSE. Leaf 0 is the constant one.
constexpr i32 NEGATIVE_INVERSE = -1, ONE = 0;
struct TraceView {
    i32 leaves;
    Offsets start;
    Indices left, right;
    size_t nodes() const { return size_t(leaves) + start.size - 1; }
};
std::vector<char> needed_nodes(const TraceView& trace, Indices outputs);

// A matrix whose entry (row, column) is the sum of the products of the nodes `left` and `right` listed for it.
// Rows and columns with a stage of 0 or more may pivot, from that stage on; the others are the border.
struct BorderedMatrix {
    Indices row, column, left, right, row_stage, column_stage;
};
struct Recording {
    std::vector<i64> start{0};
    std::vector<i32> left, right, row, column, node;  // new nodes; the border's entries at the end
    bool complete = false;
};
Recording record(u64 prime, Residues node_values, const BorderedMatrix& matrix, size_t limit);

// Each row of `values` holds a polynomial on the grid of `exponents`, and becomes its coefficients.
void interpolate(u64 prime, Indices exponents, size_t variables, Residues nodes, Span<u64> values);
// Each row of `top`, a polynomial through `nodes`, becomes a numerator, and the row of `bottom` its monic denominator.
void find_fractions(u64 prime, Residues nodes, Span<u64> top, u64* bottom);

// Whether the text is a signed sum of products of integers and powers of names: the grammars' SUM_0, without divisors.
bool is_expanded(std::string_view text);
// The names in such a text, if it is within both limits and its first term shows that it is not zero. Otherwise none.
std::vector<std::string_view> symbols_if_nonzero(std::string_view text, u64 most_degree, size_t most_symbols);

// These take and give FLINT's text, without blanks, of a polynomial in `names`.
using Names = std::vector<std::string>;
std::vector<i64> text_degrees(std::string_view text, const Names& names);
u64 text_residue(std::string_view text, const Names& names, const std::vector<u64>& values, u64 prime);
// Empty if terms would have to be added.
std::string text_at_one(std::string_view text, const Names& names, std::string_view symbol);
// `exponents` has a row for each of the non-zero `integers`, which have commas between them.
std::string print_terms(Span<const i64> exponents, std::string_view integers, const Names& names);
