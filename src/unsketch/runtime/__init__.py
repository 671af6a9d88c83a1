"""What any job needs of its process: threads, memory, safe writes, optional packages."""
