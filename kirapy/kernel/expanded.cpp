// Recognise expanded polynomials in users' text.
#include "kernel.hpp"
#include "scan.hpp"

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
        for (char c : name) hash = (hash + u64(c)) * GOLDEN_RATIO, hash ^= hash >> 32;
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
