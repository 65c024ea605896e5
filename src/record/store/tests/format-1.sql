-- A file as format 1 left it. Every later release must open this, so never change it once released.
PRAGMA application_id = 1330662740;
PRAGMA user_version = 1;
CREATE TABLE overrides (
    key TEXT PRIMARY KEY,
    name TEXT NOT NULL,
    value REAL NOT NULL,
    set_ms INTEGER NOT NULL,
    expires_ms INTEGER,
    reason TEXT
) WITHOUT ROWID;
CREATE TABLE last_good (
    key TEXT PRIMARY KEY,
    value REAL NOT NULL,
    time_ms INTEGER NOT NULL
) WITHOUT ROWID;
CREATE TABLE connections (
    id INTEGER PRIMARY KEY,
    uplink TEXT NOT NULL,
    boot TEXT NOT NULL,
    booted_ms INTEGER NOT NULL,
    start_ms INTEGER NOT NULL,
    end_ms INTEGER NOT NULL,
    cause TEXT,
    protocol TEXT NOT NULL,
    host TEXT,
    port INTEGER NOT NULL,
    casdu INTEGER NOT NULL,
    UNIQUE (uplink, boot, start_ms)
);
INSERT INTO connections VALUES (1, 'neso', 'b1', 1768478000000, 30000, 90000, 'the server hung up', 'iec104', '192.0.2.7', 2404, 5);
INSERT INTO connections VALUES (2, 'neso', 'b1', 1768478000000, 92000, 400000, NULL, 'mqtt', 'broker.example.com', 8883, 6);
INSERT INTO overrides VALUES ('BATTERY 1', 'Battery 1', -2.5, 1768478400000, 1768482000000, 'Meter''s away');
INSERT INTO overrides VALUES ('WIND', 'Wind', 0.0, 1768478400000, NULL, NULL);
INSERT INTO last_good VALUES ('WIND = (/dev/ttyS0 1/1/3:100 * 0.0075 + 0)', 12.75, 1768478399000);
