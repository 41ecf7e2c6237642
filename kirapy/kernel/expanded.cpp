// Pass once over the text of an expanded polynomial, such as 12*d^2*s - t + 3.
#include "kernel.hpp"

namespace {

constexpr size_t MOST_EXPONENT_DIGITS = 4;

bool is_digit(char c) { return c >= '0' && c <= '9'; }
bool is_letter(char c) { return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z'); }
bool is_in_name(char c) { return is_letter(c) || is_digit(c) || c == '_'; }
bool is_blank(char c) { return c == ' ' || c == '\t' || c == '\n'; }

struct Cursor {
    std::string_view rest;

    template <class Test>
    std::string_view run(Test test) {
        size_t length = 0;
        while (length < rest.size() && test(rest[length])) ++length;
        const std::string_view taken(rest.data(), length);
        rest.remove_prefix(length);
        return taken;
    }
    bool take(char c) { return !rest.empty() && rest[0] == c && (rest.remove_prefix(1), true); }
    bool take_operator(char c) { return take(c) && (run(is_blank), true); }
    bool take_sign() { return take_operator('+') || take_operator('-'); }
};

// Call number(digits) or power(name, exponent) for each factor, and close() after each term. False for other text.
template <class Number, class Power, class Close>
bool scan(std::string_view text, Number number, Power power, Close close) {
    Cursor at{text};
    at.run(is_blank), at.take_sign();
    do {
        do {
            if (const auto digits = at.run(is_digit); !digits.empty()) {
                number(digits);
            } else {
                const auto name = at.run(is_in_name), exponent = at.take('^') ? at.run(is_digit) : "1";
                if (name.empty() || !is_letter(name[0]) || exponent.empty() || exponent.size() > MOST_EXPONENT_DIGITS) return false;
                u64 value = 0;
                for (char digit : exponent) value = 10 * value + u64(digit - '0');
                power(name, value);
            }
            at.run(is_blank);
        } while (at.take_operator('*'));
        close();
    } while (at.take_sign());
    return at.rest.empty();
}

}  // namespace

bool is_expanded(std::string_view text) {
    return scan(text, [](auto) {}, [](auto, u64) {}, [] {});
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
    const auto close = [&] {
        doubtful |= degree > most_degree || (terms && fingerprint == first);
        if (!terms++) first = fingerprint;
        degree = fingerprint = 0;
    };
    if (!scan(text, number, power, close) || doubtful) names.clear();
    return names;
}
