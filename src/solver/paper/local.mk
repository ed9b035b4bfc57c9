libsolver_a_SOURCES += \
	src/solver/paper/paper.h
