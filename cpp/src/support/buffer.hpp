#pragma once

// Memory for large arrays that are overwritten in every drop. Its contents are undefined until they
// are written.

#include <cstddef>
#include <memory>
#include <new>
#include <type_traits>

namespace densecell::detail {

/// Scratch memory that is aligned to a cache line and never cleared, so that the threads which fill
/// a large array are also the ones that fault its pages in.
template <class T>
class Buffer {
    static_assert(std::is_trivial_v<T>);

public:
    /// Makes room for `size` values. The contents are lost.
    void resize(std::size_t size) {
        if (size > capacity_) {
            // Drops differ a little in size; the slack saves reallocating for each new largest.
            const std::size_t capacity = size + size / 8;
            data_.reset();
            capacity_ = 0;
            data_.reset(static_cast<T*>(::operator new(capacity * sizeof(T), alignment)));
            capacity_ = capacity;
        }
    }

    T* data() { return data_.get(); }
    [[nodiscard]] const T* data() const { return data_.get(); }
    T& operator[](std::size_t index) { return data_.get()[index]; }
    const T& operator[](std::size_t index) const { return data_.get()[index]; }

private:
    static constexpr std::align_val_t alignment{64};

    struct Release {
        void operator()(T* data) const { ::operator delete(data, alignment); }
    };

    std::unique_ptr<T, Release> data_;
    std::size_t capacity_ = 0;
};

}  // namespace densecell::detail
