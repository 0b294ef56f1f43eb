#pragma once

#include <algorithm>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <iterator>
#include <vector>

namespace stillmesh::detail {

/// A subset of 0 … capacity − 1. Set operations take one instruction for 64 members.
class Bits {
 public:
  /// Visits the members in rising order.
  class Iterator {
   public:
    using value_type = int;
    using difference_type = std::ptrdiff_t;

    Iterator() = default;
    explicit Iterator(const std::vector<std::uint64_t>& words) : words_(&words) { skip_empty(); }

    int operator*() const { return 64 * (next_ - 1) + std::countr_zero(rest_); }
    Iterator& operator++() {
      rest_ &= rest_ - 1;
      skip_empty();
      return *this;
    }
    Iterator operator++(int) {
      const Iterator before = *this;
      ++*this;
      return before;
    }
    bool operator==(std::default_sentinel_t /*end*/) const { return rest_ == 0; }

   private:
    void skip_empty() {
      while (rest_ == 0 && next_ < static_cast<int>(words_->size())) rest_ = (*words_)[next_++];
    }

    const std::vector<std::uint64_t>* words_ = nullptr;
    int next_ = 0;
    std::uint64_t rest_ = 0;
  };

  Bits() = default;
  explicit Bits(int capacity, bool full = false)
      : words_((capacity + 63) / 64, full ? ~std::uint64_t{0} : 0) {
    if (full && capacity % 64 != 0) words_.back() = bit(capacity) - 1;
  }

  [[nodiscard]] bool contains(int i) const { return (words_[i >> 6] & bit(i)) != 0; }
  /// Returns whether `i` is new.
  bool insert(int i) {
    const bool absent = !contains(i);
    words_[i >> 6] |= bit(i);
    return absent;
  }
  void erase(int i) { words_[i >> 6] &= ~bit(i); }
  void assign(int i, bool member) { member ? void(insert(i)) : erase(i); }
  void clear() { std::fill(words_.begin(), words_.end(), 0); }

  [[nodiscard]] int size() const {
    int members = 0;
    for (const std::uint64_t word : words_) members += std::popcount(word);
    return members;
  }
  [[nodiscard]] bool empty() const { return begin() == end(); }
  /// Whether a member lies in first … last − 1.
  [[nodiscard]] bool any_within(int first, int last) const {
    for (int i = first; i < last; i += words_[i >> 6] == 0 ? 64 - i % 64 : 1) {
      if (contains(i)) return true;
    }
    return false;
  }
  [[nodiscard]] Iterator begin() const { return Iterator(words_); }
  [[nodiscard]] static std::default_sentinel_t end() { return {}; }

  Bits& operator|=(const Bits& other) {
    return combine(other, [](auto a, auto b) { return a | b; });
  }
  Bits& operator&=(const Bits& other) {
    return combine(other, [](auto a, auto b) { return a & b; });
  }
  Bits& operator^=(const Bits& other) {
    return combine(other, [](auto a, auto b) { return a ^ b; });
  }
  Bits& operator-=(const Bits& other) {
    return combine(other, [](auto a, auto b) { return a & ~b; });
  }
  friend Bits operator|(Bits a, const Bits& b) { return std::move(a |= b); }
  friend Bits operator&(Bits a, const Bits& b) { return std::move(a &= b); }
  friend Bits operator^(Bits a, const Bits& b) { return std::move(a ^= b); }
  friend Bits operator-(Bits a, const Bits& b) { return std::move(a -= b); }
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
