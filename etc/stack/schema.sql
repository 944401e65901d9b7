CREATE TABLE IF NOT EXISTS visits (
    id serial PRIMARY KEY,
    at timestamptz NOT NULL DEFAULT now()
);
