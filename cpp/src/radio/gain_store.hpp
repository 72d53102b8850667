#pragma once

// Memory for users' gains, up to a limit. What it hands out stays in place until it is cleared.

#include <algorithm>
#include <vector>

#include "support/buffer.hpp"

namespace densecell::detail {

class alignas(64) GainStore {
public:
    /// Forgets all gains but keeps the memory, and will then hold at most `room`. No user has more
    /// than `longest`.
    void clear(std::size_t room, std::size_t longest) {
        chunk_ = 32 * longest;
        room_ = room;
        used_chunks_ = 0;
        left_ = 0;
    }

    /// Null if there is no room for so many.
    float* take(std::size_t gains) {
        if (gains > left_) {
            const std::size_t size = std::min(room_, chunk_);
            if (gains > size) {
                return nullptr;
            }
            chunks_.resize(std::max(chunks_.size(), used_chunks_ + 1));
            chunks_[used_chunks_].resize(size);
            next_ = chunks_[used_chunks_++].data();
            left_ = size;
            room_ -= size;
        }
        left_ -= gains;
        next_ += gains;
        return next_ - gains;
    }

private:
    std::vector<Buffer<float>> chunks_;
    std::size_t chunk_ = 0;
    std::size_t used_chunks_ = 0;
    std::size_t room_ = 0;
    float* next_ = nullptr;
    std::size_t left_ = 0;  ///< in the latest chunk
};

}  // namespace densecell::detail
