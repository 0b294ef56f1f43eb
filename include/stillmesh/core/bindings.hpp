#pragma once

#include <cstddef>
#include <tuple>
#include <type_traits>
#include <utility>

// A structured binding must name all members of a struct, so a new member would break the programs
// of an earlier release. The tuple protocol keeps their number as it was.
namespace stillmesh::detail {

template <class T, template <int> class Struct>
concept IsA = std::is_same_v<std::remove_cvref_t<T>, Struct<2>> ||
              std::is_same_v<std::remove_cvref_t<T>, Struct<3>>;

/// Member I, to be moved from unless `Owner` is a reference.
template <std::size_t I, class Owner, class... Members>
auto&& member(Members&... members) {
  auto& chosen = std::get<I>(std::tie(members...));
  if constexpr (std::is_lvalue_reference_v<Owner>) {
    return chosen;
  } else {
    return std::move(chosen);
  }
}

template <std::size_t I, class Struct>
using MemberType = std::remove_reference<decltype(get<I>(std::declval<Struct&>()))>;

}  // namespace stillmesh::detail
