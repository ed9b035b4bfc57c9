libsolver_a_SOURCES += \
	src/solver/dense/block_avx2.c \
	src/solver/dense/block_avx512.c \
	src/solver/dense/block_kernel.c src/solver/dense/block_kernel.h \
	src/solver/dense/block_pass.c src/solver/dense/block_pass.h \
	src/solver/dense/block_vector.h \
	src/solver/dense/blocks.c src/solver/dense/blocks.h \
	src/solver/dense/content_search.c src/solver/dense/content_search.h \
	src/solver/dense/cooling.c src/solver/dense/cooling.h \
	src/solver/dense/core.c src/solver/dense/core.h \
	src/solver/dense/core_row.c src/solver/dense/core_row.h \
	src/solver/dense/dense_method.c src/solver/dense/dense_method.h \
	src/solver/dense/dense_relaxation.c src/solver/dense/dense_relaxation.h \
	src/solver/dense/item_search.c src/solver/dense/item_search.h \
	src/solver/dense/network.c src/solver/dense/network.h \
	src/solver/dense/settle.c src/solver/dense/settle.h \
	src/solver/dense/slot_picker.c src/solver/dense/slot_picker.h \
	src/solver/dense/sweep.c src/solver/dense/sweep.h \
	src/solver/dense/top_up.c src/solver/dense/top_up.h \
	src/solver/dense/warm_start.c src/solver/dense/warm_start.h
