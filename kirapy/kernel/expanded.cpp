// Expanded polynomials as text: recognise, evaluate and print them.
#include <algorithm>
#include <charconv>
#include <functional>
#include <numeric>
#include <stdexcept>

#include "kernel.hpp"
#include "scan.hpp"

namespace {

// Call visit(negative, digits, exponents) for each term. Its one number, if it has any, must be its first factor.
template <class Visit>
void for_terms(std::string_view text, const Names& names, Visit visit) {
    std::vector<i64> exponents(names.size());
    std::string_view digits = "1";
    bool begun = false, valid = true;
    const auto number = [&](std::string_view found) { valid &= !begun, begun = true, digits = found; };
    const auto power = [&](std::string_view name, u64 exponent) {
        const size_t position = std::find(names.begin(), names.end(), name) - names.begin();
        if (position < names.size()) exponents[position] += i64(exponent);
        valid &= position < names.size(), begun = true;
    };
    const auto close = [&](bool negative) {
        visit(negative, digits, exponents);
        std::fill(exponents.begin(), exponents.end(), 0), digits = "1", begun = false;
    };
    if (!scan(text, number, power, close) || !valid) throw std::invalid_argument("the text is no polynomial in these names");
}

struct Coefficient {
    bool negative;
    std::string_view digits;
};

// FLINT's text without blanks: the highest monomial in lexicographic order comes first. Empty if one occurs twice.
std::string printed(const i64* exponents, const std::vector<Coefficient>& coefficients, const Names& names) {
    const size_t width = names.size();
    const auto above = [&](size_t a, size_t b) {
        return std::lexicographical_compare(exponents + b * width, exponents + (b + 1) * width,
                                            exponents + a * width, exponents + (a + 1) * width);
    };
    std::vector<size_t> order(coefficients.size());
    std::iota(order.begin(), order.end(), 0);
    std::sort(order.begin(), order.end(), above);
    if (std::adjacent_find(order.begin(), order.end(), std::not_fn(above)) != order.end()) return {};
    std::string text;
    for (const size_t term : order) {
        const auto [negative, digits] = coefficients[term];
        if (negative || !text.empty()) text += negative ? '-' : '+';
        const size_t start = text.size();
        if (digits != "1") text += digits;
        for (size_t k = 0; k < width; ++k) {
            const i64 exponent = exponents[term * width + k];
            if (!exponent) continue;
            if (text.size() > start) text += '*';
            text += names[k];
            char power[24] = "^";
            if (exponent != 1) text.append(power, std::to_chars(power + 1, power + sizeof power, exponent).ptr);
        }
        if (text.size() == start) text += '1';
    }
    return text;
}

}  // namespace

bool is_expanded(std::string_view text) {
    return scan(text, [](auto) {}, [](auto, u64) {}, [](bool) {});
}

std::vector<std::string_view> symbols_if_nonzero(std::string_view text, u64 most_degree, size_t most_symbols) {
    // Equal monomials have equal fingerprints Σ exponent · hash(name), in whatever order their factors stand.
    std::vector<std::string_view> names;
    std::vector<u64> hashes;
    u64 terms = 0, degree = 0, fingerprint = 0, first = 0;
    bool doubtful = false;
    const auto number = [&](std::string_view digits) { doubtful |= !terms && digits.find_first_not_of('0') == digits.npos; };
    const auto power = [&](std::string_view name, u64 exponent) {
        u64 hash = 0;
        for (char c : name) hash = (hash + u64(c)) * 0x9E3779B97F4A7C15, hash ^= hash >> 32;
        size_t known = 0;
        while (known < names.size() && (hashes[known] != hash || names[known] != name)) ++known;
        if (known == most_symbols) doubtful = true;
        else if (known == names.size()) names.push_back(name), hashes.push_back(hash);
        degree += exponent, fingerprint += exponent * hash;
    };
    const auto close = [&](bool) {
        doubtful |= degree > most_degree || (terms && fingerprint == first);
        if (!terms++) first = fingerprint;
        degree = fingerprint = 0;
    };
    if (!scan(text, number, power, close) || doubtful) names.clear();
    return names;
}

std::vector<i64> text_degrees(std::string_view text, const Names& names) {
    std::vector<i64> degrees(names.size());
    for_terms(text, names, [&](bool, auto, const auto& exponents) {
        for (size_t k = 0; k < degrees.size(); ++k) degrees[k] = std::max(degrees[k], exponents[k]);
    });
    return degrees;
}

u64 text_residue(std::string_view text, const Names& names, const std::vector<u64>& values, u64 prime) {
    constexpr size_t DIGITS_A_WORD = 18;
    const Field field(prime);
    std::vector<std::vector<u64>> scaled_powers(names.size(), {field.scaled(1)});
    u64 sum = 0;
    for_terms(text, names, [&](bool negative, std::string_view digits, const auto& exponents) {
        u64 term = 0;
        for (size_t first = 0; first < digits.size(); first += DIGITS_A_WORD) {
            u64 word = 0, base = 1;
            for (char digit : digits.substr(first, DIGITS_A_WORD)) word = 10 * word + u64(digit - '0'), base *= 10;
            term = u64((u128(term) * base + word) % prime);
        }
        for (size_t k = 0; k < names.size(); ++k) {
            std::vector<u64>& powers = scaled_powers[k];
            while (i64(powers.size()) <= exponents[k]) powers.push_back(field.multiply(values[k], powers.back()));
            term = field.times(powers[exponents[k]], term);
        }
        sum = negative ? field.subtract(sum, term) : field.add(sum, term);
    });
    return sum;
}

std::string text_at_one(std::string_view text, const Names& names, std::string_view symbol) {
    std::vector<i64> kept;
    std::vector<Coefficient> coefficients;
    for_terms(text, names, [&](bool negative, std::string_view digits, const auto& exponents) {
        coefficients.push_back({negative, digits});
        for (size_t k = 0; k < names.size(); ++k) kept.push_back(names[k] == symbol ? 0 : exponents[k]);
    });
    return printed(kept.data(), coefficients, names);
}

std::string print_terms(Span<const i64> exponents, std::string_view integers, const Names& names) {
    std::vector<Coefficient> coefficients;
    Cursor at{integers};
    do {
        const bool negative = at.take('-');
        coefficients.push_back({negative, at.run(is_digit)});
    } while (!coefficients.back().digits.empty() && at.take(','));
    if (coefficients.back().digits.empty() || !at.rest.empty() || coefficients.size() * names.size() != exponents.size)
        throw std::invalid_argument("the coefficients do not fit the exponents");
    std::string text = printed(exponents.data, coefficients, names);
    if (text.empty()) throw std::invalid_argument("a monomial occurs twice");
    return text;
}
