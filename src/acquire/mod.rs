//! Keeps outstations talking and turns their ASDUs into readings.
