#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <iterator>
#include <vector>

namespace stillmesh::detail {

/// A subset of 0 … capacity − 1. Set operations take one instruction for 64 members. They are not
/// inlined, which saves each program's build more than it costs its run.
class Bits {
 public:
  /// Visits the members in rising order.
  class Iterator {
   public:
    using value_type = int;
    using difference_type = std::ptrdiff_t;

    Iterator() = default;
    explicit Iterator(const std::vector<std::uint64_t>& words)
        : first_(words.data()), end_(words.data() + words.size()) {
      find_from(first_);
    }

    int operator*() const {
      return 64 * static_cast<int>(word_ - first_) + std::countr_zero(rest_);
    }
    Iterator& operator++() {
      rest_ &= rest_ - 1;
      if (rest_ == 0) find_from(word_ + 1);
      return *this;
    }
    Iterator operator++(int) {
      const Iterator before = *this;
      ++*this;
      return before;
    }
    bool operator==(std::default_sentinel_t /*end*/) const { return rest_ == 0; }

   private:
    using Word = const std::uint64_t*;

    [[gnu::noinline, gnu::pure]] static Word skip_empty(Word word, Word end) {
      while (word != end && *word == 0) ++word;
      return word;
    }
    void find_from(Word word) {
      word_ = skip_empty(word, end_);
      rest_ = word_ == end_ ? 0 : *word_;
    }

    Word first_ = nullptr, end_ = nullptr, word_ = nullptr;
    std::uint64_t rest_ = 0;
  };

  Bits() = default;
  [[gnu::noinline]] explicit Bits(int capacity, bool full = false)
      : words_((capacity + 63) / 64, full ? ~std::uint64_t{0} : 0) {
    if (full && capacity % 64 != 0) words_.back() = bit(capacity) - 1;
  }

  [[gnu::noinline]] Bits(const Bits&) = default;
  Bits(Bits&&) noexcept = default;
  [[gnu::noinline]] Bits& operator=(const Bits&) = default;
  [[gnu::noinline]] Bits& operator=(Bits&&) noexcept = default;
  ~Bits() = default;

  [[nodiscard]] bool contains(int i) const { return (words_[i >> 6] & bit(i)) != 0; }
  /// Returns whether `i` is new.
  bool insert(int i) {
    const bool absent = !contains(i);
    words_[i >> 6] |= bit(i);
    return absent;
  }
  /// Inserts i + offset for each member i of `other`.
  void insert_shifted(const Bits& other, int offset) {
    const int shift = offset & 63;
    for (std::size_t i = 0, to = offset >> 6; i < other.words_.size(); ++i, ++to) {
      const std::uint64_t word = other.words_[i];
      words_[to] |= word << shift;
      if (shift > 0 && word >> (64 - shift) != 0) words_[to + 1] |= word >> (64 - shift);
    }
  }
  void erase(int i) { words_[i >> 6] &= ~bit(i); }
  void assign(int i, bool member) { member ? void(insert(i)) : erase(i); }
  void clear() { std::fill(words_.begin(), words_.end(), 0); }

  [[nodiscard, gnu::noinline]] int size() const {
    int members = 0;
    for (const std::uint64_t word : words_) members += std::popcount(word);
    return members;
  }
  [[nodiscard, gnu::noinline]] bool empty() const { return begin() == end(); }
  /// Whether `other` has all its members.
  [[nodiscard, gnu::noinline]] bool is_within(const Bits& other) const {
    std::uint64_t beyond = 0;
    for (std::size_t i = 0; i < words_.size(); ++i) beyond |= words_[i] & ~other.words_[i];
    return beyond == 0;
  }
  /// Whether a member lies in first … last − 1.
  [[nodiscard]] bool any_within(int first, int last) const {
    for (int i = first; i < last; i += words_[i >> 6] == 0 ? 64 - i % 64 : 1) {
      if (contains(i)) return true;
    }
    return false;
  }
  [[nodiscard]] Iterator begin() const { return Iterator(words_); }
  [[nodiscard]] static std::default_sentinel_t end() { return {}; }

  [[gnu::noinline]] Bits& operator|=(const Bits& other) {
    return combine(other, [](auto a, auto b) { return a | b; });
  }
  [[gnu::noinline]] Bits& operator&=(const Bits& other) {
    return combine(other, [](auto a, auto b) { return a & b; });
  }
  [[gnu::noinline]] Bits& operator^=(const Bits& other) {
    return combine(other, [](auto a, auto b) { return a ^ b; });
  }
  [[gnu::noinline]] Bits& operator-=(const Bits& other) {
    return combine(other, [](auto a, auto b) { return a & ~b; });
  }
  [[gnu::noinline]] friend Bits operator|(const Bits& a, const Bits& b) {
    Bits result = a;
    result |= b;
    return result;
  }
  [[gnu::noinline]] friend Bits operator&(const Bits& a, const Bits& b) {
    Bits result = a;
    result &= b;
    return result;
  }
  [[gnu::noinline]] friend Bits operator^(const Bits& a, const Bits& b) {
    Bits result = a;
    result ^= b;
    return result;
  }
  [[gnu::noinline]] friend Bits operator-(const Bits& a, const Bits& b) {
    Bits result = a;
    result -= b;
    return result;
  }
  bool operator==(const Bits&) const = default;

 private:
  static std::uint64_t bit(int i) { return std::uint64_t{1} << (i & 63); }

  template <class Operation>
  Bits& combine(const Bits& other, Operation operation) {
    for (std::size_t i = 0; i < words_.size(); ++i) {
      words_[i] = operation(words_[i], other.words_[i]);
    }
    return *this;
  }

  std::vector<std::uint64_t> words_;
};

}  // namespace stillmesh::detail
