package server

import "context"

// runJob runs a route that may take long. A job keeps its place from start to end,
// which bounds the scratch files and the waiting. It has a worker only while it
// computes, so that a slow client keeps no one else from working.
func (s *server) runJob(c *call, route *route) error {
	place := s.jobs.lease(c.token.ID)
	defer place.release()
	if err := place.take(1); err != nil {
		return err
	}
	c.memory, c.worker = s.uploadMemory.lease(c.token.ID), s.workers.lease(c.token.ID)
	defer c.memory.release()
	defer c.endWork()
	return route.handle(s, c)
}

// startWork waits for a worker. Call it once the request is read and checked. The
// answer's first byte gives the worker back.
func (s *server) startWork(c *call) error {
	ctx, cancel := context.WithTimeout(c.context(), s.workerWait)
	defer cancel()
	return c.worker.await(ctx, 1)
}

func (c *call) endWork() {
	if c.worker != nil {
		c.worker.release()
	}
}
